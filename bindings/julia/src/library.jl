# Finding the library, and the one way to call it.

const SONAME = Sys.iswindows() ? "trsolve.dll" : Sys.isapple() ? "libtrsolve.0.dylib" : "libtrsolve.so.0"
const SEARCH_PATH = Sys.iswindows() ? "PATH" : Sys.isapple() ? "DYLD_LIBRARY_PATH" : "LD_LIBRARY_PATH"
library::String = SONAME

function __init__()
    chosen = get(ENV, "TRSOLVE_LIBRARY", "")
    global library = isempty(chosen) ? SONAME : chosen
    try
        dlsym(dlopen(library), :trsolve_version)
    catch cause
        error("""
            TRSolve cannot load $library. Set TRSOLVE_LIBRARY to the full path of $SONAME, \
            or add its folder to $SEARCH_PATH.
            $(sprint(showerror, cause))""")
    end
end

"""
    TRSolveError

A call failed. `status` is the kind of failure, such as `:invalid_argument`, `:not_finite`,
`:not_symmetric`, `:out_of_memory` or `:file_error`, and `message` is its cause.
"""
struct TRSolveError <: Exception
    status::Symbol
    message::String
end

Base.showerror(io::IO, e::TRSolveError) = print(io, "TRSolveError (", e.status, "): ", e.message)

"Where a callback leaves its exception, in the task's storage, until the library has returned."
const THROWN = :trsolve_thrown
"The same for the latest `DomainError`, which is thrown only if the library could not step back from it."
const OUTSIDE = :trsolve_outside

"""
Runs `call`, which returns a status, and gives that status by name with its cause. Throws the
exception of a callback, or a `TRSolveError` for a negative status.
"""
function checked(call)
    # An exception must never unwind through the library, so Ctrl-C waits.
    disable_sigint() do
        # A callback may yield, but the library needs it to come back on the same thread.
        task = current_task()
        was_sticky, task.sticky = task.sticky, true
        code = try
            call()
        finally
            task.sticky = was_sticky
        end
        thrown = pop!(task_local_storage(), THROWN, nothing)
        outside = pop!(task_local_storage(), OUTSIDE, nothing)
        isnothing(thrown) || throw(something(thrown))
        code == 0 && return (status = :ok, message = "")
        message = unsafe_string(@ccall library.trsolve_last_error()::Cstring)
        name = unsafe_string(@ccall library.trsolve_status_name(code::Int32)::Cstring)
        status = Symbol(lowercase(name))
        if !isnothing(outside)
            status == :not_finite && throw(outside)
            status in (:stalled, :infeasible) && (message *= "; some points gave a DomainError, and count as outside the domain")
        end
        code < 0 ? throw(TRSolveError(status, explained(message))) : (; status, message)
    end
end

"""
`@call name(argument::Type, ...)` is a `checked` call of a function of the library. From Julia 1.12,
other threads can collect garbage while it runs.
"""
macro call(call)
    name, arguments... = call.args
    options = VERSION >= v"1.12" ? [:(gc_safe = true)] : []
    esc(:(checked(() -> @ccall $(options...) library.$name($(arguments...))::Int32)))
end

"The number that `read` stores through the reference that it is given."
function number(read)
    value = Ref(0.0)
    read(value)
    value[]
end

const Doubles = Ptr{Float64}

doubles(v::AbstractVector{<:Real}) = convert(Vector{Float64}, v)
doubles(v) = throw(ArgumentError("a vector of real numbers is needed, not a $(typeof(v))"))

"Row weights as the library takes them. It reads one for each row, so the length is checked here."
row_weights(::Nothing, rows, _ = "") = C_NULL
function row_weights(weights, rows, what = "rows")
    length(weights) == rows ||
        throw(DimensionMismatch("there are $(length(weights)) weights for $rows $what"))
    doubles(weights)
end

"""
    TRSolve.set_threads(count)

Sets how many threads the library may use in this process. The default, 0, means
`TRSOLVE_NUM_THREADS`, or else every core. They are the library's own, whatever `julia -t` says.
"""
function set_threads(count::Integer)
    @call trsolve_set_threads(count::Int32)
    nothing
end
