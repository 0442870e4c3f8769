# Julia functions as C callbacks. Each is compiled for its function, so a call allocates nothing.

"A function at a fixed address, to be the `user` pointer of a callback."
mutable struct Callback{F}
    const f::F
end

"""
Runs user code for the library. Ctrl-C is let through here alone, where it is caught like any other
exception and kept for `checked` to throw.
"""
function shielded(body::B)::Int32 where {B}
    try
        reenable_sigint(body)
    catch exception
        task_local_storage(THROWN, Some(exception))
        -1
    end
end

"A callback's body for which a `DomainError` says that x is outside the domain. `checked` may report it."
within_domain(body::B) where {B} = function (arguments::Vararg{Any,N}) where {N}
    try
        body(arguments...)
    catch exception
        exception isa DomainError || rethrow()
        task_local_storage(OUTSIDE, exception)
        1
    end
end

"The address of `user`, which its owner keeps alive."
address(user::Callback) = pointer_from_objref(user)

# Each `f` takes the C callback's own arguments, and returns its code.
run_callback(user, arguments::Vararg{Any,N}) where {N} = shielded(() -> user.f(arguments...))

for (name, types) in (
    product = (Int64, Doubles, Doubles),
    value = (Int64, Doubles, Doubles, Doubles),
    residual = (Int64, Doubles, Int64, Doubles),
    jacobian = (Int64, Doubles, Int64, Int32, Doubles, Doubles),
    builder = (Int64, Doubles, Out),
    curvature_builder = (Int64, Doubles, Int64, Doubles, Out),
    curvature_product = (Int64, Doubles, Int64, Doubles, Doubles, Doubles),
    progress = (In, Int64, Doubles),
) |> pairs
    @eval $(Symbol(name, :_pointer))(::C) where {C<:Callback} = @cfunction(run_callback, Int32, (Ref{C}, $(types...)))
end

"The two callbacks of an objective, which share one `user`."
struct ValueAndProduct{V,P}
    value::V
    product::P
end

(both::ValueAndProduct)(n, x, value, gradient) = both.value(n, x, value, gradient)
run_hessian(user, n, x, v, out) = shielded(() -> user.f.product(n, x, v, out))
hessian_pointer(::C) where {C<:Callback} = @cfunction(run_hessian, Int32, (Ref{C}, Int64, Doubles, Doubles, Doubles))

function read_into!(array::Array{Float64}, from::Doubles)
    GC.@preserve array unsafe_copyto!(pointer(array), from, length(array))
    array
end

copy_in(from, shape) = read_into!(Array{Float64}(undef, shape), from)

function copy_out(to, n, v, what)
    v isa AbstractArray || throw(ArgumentError("$what must be an array, not a $(typeof(v))"))
    length(v) == n || throw(DimensionMismatch("$what has length $(length(v)), not $n"))
    for (i, entry) in enumerate(v)
        entry isa Number || throw(ArgumentError("entry $i of $what is $(repr(entry)), but must be a number"))
        entry isa Complex && !isreal(entry) &&
            throw(ArgumentError("$what is complex; give its real and imaginary parts as separate entries"))
        unsafe_store!(to, entry, i)
    end
    0
end
