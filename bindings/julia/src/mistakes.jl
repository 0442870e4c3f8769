# Slips that the library would take for a well-posed problem, or report in its own terms.

"The message of a failure, in the terms of this package and not those of the C interface."
function explained(message)
    message = replace(message,
        "if only one triangle is given, say so" => "if only one triangle is given, pass Symmetric(H) or Symmetric(H, :L)")
    message = replace(message, r"^\"(\w+)\" \([^\"]*\) is not a vector setting.*" => s"\1 must be one number")
    message == "sigma must be one number" &&
        return "$message; if each residual has its own, divide by it in your function and set sigma = 1"
    startswith(message, r"\w+\[\d+\] is ") || return message
    replace(message, r"(?<=\w\[)\d+(?=\] is )" => it -> parse(Int, it) + 1)
end

"Calls `set`. If the library refuses a key, `keys` join those that it lists."
function listing(set, keys)
    try
        set()
    catch failure
        failure isa TRSolveError || rethrow()
        list = "the valid keys are: "
        rethrow(TRSolveError(failure.status, replace(failure.message, list => list * join(keys, ", ") * ", ")))
    end
end

"A comparison is flat on both sides, so any start would pass for a minimum."
function numeric(result, what)
    is_boolean = result isa Bool || result isa AbstractArray && Bool <: eltype(result) && any(it -> it isa Bool, result)
    is_boolean && throw(ArgumentError("$what is true or false, but must be a number that varies smoothly; " *
        "in place of a comparison such as a <= b or a == b, return a - b"))
    result
end

function check_labels(X, y)
    eltype(y) <: Real || throw(ArgumentError("y must hold real numbers, but its element type is $(eltype(y)); " *
        "encode labels as whole numbers, as with Int.(indexin(y, unique(y)))"))
    X isa Union{AbstractMatrix,DataMatrix} && size(X, 1) != length(y) && throw(TRSolveError(:invalid_argument,
        "y has $(length(y)) entries, but X is $(join(size(X), '×')), and must have a row for each"))
end

refuse_start() = throw(ArgumentError("the start x0 must be an array, and follow the functions; " *
    "for one variable, give [x0] and use x[1] in them"))

is_column_plus_row(r) = maximum(abs, r .- r[:, 1:1] .- r[1:1, :] .+ r[1, 1]) <= 1e-6 * maximum(abs, r)

"Residuals may be a matrix, but hardly one that is a column less a row at both ends of a fit."
function warn_of_broadcast(first, last)
    first isa Matrix && size(first, 1) == size(first, 2) > 1 || return
    varies = maximum(last) - minimum(last) > 1e-6 * maximum(abs, first)
    varies && is_column_plus_row(first) && is_column_plus_row(reshape(last, size(first))) &&
        @warn "The residuals are a $(join(size(first), '×')) matrix that is a column less a row, so every " *
            "prediction is fitted to every observation; make both vectors, as with vec(y)"
end
