# Julia functions as C callbacks. Vectors cross as copies, so user code may keep or change them.

"A function at a fixed address, to be the `user` pointer of a callback."
mutable struct Callback{F}
    const f::F
end

"""
Runs user code for the library. Ctrl-C is let through here alone, where it is caught like any other
exception and kept for `checked` to throw.
"""
function shielded(body)::Int32
    try
        reenable_sigint(body)
    catch exception
        task_local_storage(THROWN, Some(exception))
        -1
    end
end

copy_in(pointer, n) = n == 0 ? Float64[] : copy(unsafe_wrap(Array, pointer, n))

function copy_out(pointer, n, v, what)
    v isa AbstractVector || throw(ArgumentError("$what must be a vector, not a $(typeof(v))"))
    length(v) == n || throw(DimensionMismatch("$what has length $(length(v)), not $n"))
    n == 0 || copyto!(unsafe_wrap(Array, pointer, n), v)
    0
end

on_product(user, n, v, out) = shielded() do
    copy_out(out, n, user.f(copy_in(v, n)), "the product")
end

on_value(user, n, x, f, out) = shielded() do
    value, gradient = user.f.evaluate(copy_in(x, n), out != C_NULL)
    unsafe_store!(f, value)
    out != C_NULL && isfinite(value) ? copy_out(out, n, gradient, "the gradient") : 0
end

on_hessian(user, n, x, v, out) = shielded() do
    copy_out(out, n, user.f.hessian(copy_in(x, n), copy_in(v, n)), "the Hessian product")
end

on_progress(user, solver, n, x) = shielded() do
    user.f(solver, n, x) ? 1 : 0
end

const Doubles = Ptr{Float64}

product_pointer() = @cfunction(on_product, Int32, (Any, Int64, Doubles, Doubles))
value_pointer() = @cfunction(on_value, Int32, (Any, Int64, Doubles, Doubles, Doubles))
hessian_pointer() = @cfunction(on_hessian, Int32, (Any, Int64, Doubles, Doubles, Doubles))
progress_pointer() = @cfunction(on_progress, Int32, (Any, In, Int64, Doubles))
