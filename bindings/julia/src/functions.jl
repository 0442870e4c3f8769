# The forms in which users write their functions. One that returns its result gets fresh arrays, which
# it may keep. One that writes in place gets the same few arrays each time.

takes(f, count, shape) = applicable(f, ntuple(_ -> zeros(map(zero, shape)), count)...)

"`f(out, v)` as a callback's body, with `out` zero at first."
function in_place(f!::F, input::Array{Float64}, output::Array{Float64}) where {F}
    function (from, to)
        f!(fill!(output, 0), read_into!(input, from))
        copy_out(to, length(output), output, "")
    end
end

"`f(v)`, or `f(out, v)` if it has only that form, from an array of `shape` to one of `wanted`."
mapping(f::F, shape, wanted, what) where {F} =
    takes(f, 1, shape) ? (from, to) -> copy_out(to, prod(wanted), f(copy_in(from, shape)), what) :
    in_place(f, zeros(shape), zeros(wanted))

function store_value(to, value, cause)
    value isa Real || throw(ArgumentError(cause))
    unsafe_store!(to, numeric(value, "the value of f"))
    isfinite(value)
end

"The value callback for `f` and `gradient`."
function value_callback(f::F, gradient, shape) where {F}
    point, slope = zeros(shape), gradient === :differences ? nothing : mapping(gradient, shape, shape, "the gradient")
    reuses = !isnothing(slope) && !takes(gradient, 1, shape)
    function (_, x, value, out)
        found = f(reuses ? read_into!(point, x) : copy_in(x, shape))
        is_inside = store_value(value, found, "with `gradient` given, f must return a real number")
        is_inside && out != C_NULL ? slope(x, out) : 0
    end
end

function value_callback(f::F, ::Nothing, shape) where {F}
    takes(f, 1, shape) && return both_callback(f, shape)
    has_flag = !takes(f, 2, shape)
    has_flag && !applicable(f, 0.0, zeros(shape), zeros(shape)) &&
        throw(ArgumentError("f must have the form f(x), fg!(G, x) or fg!(F, G, x)"))
    has_flag ? filling_callback((G, x) -> f(0.0, G, x), shape) : filling_callback(f, shape)
end

both_callback(f::F, shape) where {F} = function (n, x, value, out)
    answer = f(copy_in(x, shape))
    answer isa Real && isfinite(answer) &&
        throw(ArgumentError("f must return (value, gradient), unless `gradient` is a function or :differences"))
    answer isa Union{Nothing,Complex,AbstractArray{<:Number}} &&
        throw(ArgumentError("f must return a real number or (value, gradient), not a $(typeof(answer))"))
    found, gradient = answer isa Real ? (answer, nothing) : answer
    is_inside = store_value(value, found, "f must return (value, gradient), in that order")
    is_inside && out != C_NULL ? copy_out(out, n, gradient, "the gradient") : 0
end

function filling_callback(fg!::F, shape) where {F}
    point, G = zeros(shape), zeros(shape)
    function (n, x, value, out)
        store_value(value, fg!(G, read_into!(point, x)), "fg! must return the value")
        out != C_NULL ? copy_out(out, n, G, "") : 0
    end
end

"`f!(A, x)` as a function from x to the matrix `A`, which is zero at each call."
filling(f!::F, A) where {F} = x -> (f!(fill!(A, 0), x); A)

"A Jacobian of `m` rows, with the form `j!(J, x)` turned into `j(x)`."
function returning(jacobian, shape, m)
    fills = !takes(jacobian, 1, shape) && applicable(jacobian, zeros(0, 0), zeros(map(zero, shape)))
    fills ? filling(jacobian, zeros(m, prod(shape))) : jacobian
end

"For a function from x to a matrix."
builder_callback(matrix_at::M, shape) where {M} = (_, x, out) -> hand_over(out, matrix_at(copy_in(x, shape)))

"Gives the library a copy of the matrix, which it frees."
function hand_over(out, matrix)
    handle = DataMatrix(matrix::AbstractMatrix).handle
    unsafe_store!(out, handle.pointer)
    handle.pointer = C_NULL
    0
end
