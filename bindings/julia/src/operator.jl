# Symmetric linear operators.

"""
    Operator(H, n = size(H, 1))

A symmetric `n` by `n` operator that many solves can share. A sparse or dense matrix is checked and
copied, once. A function is called as `H(v)`, or as `H(out, v)` if it has only that form. Anything
else is applied by `mul!(out, H, v)`.

An operator supports `*`, `mul!` and `size`. See also [`gram_operator`](@ref) and
[`hessian_operator`](@ref).
"""
struct Operator <: Resource
    handle::Handle
    n::Int
end

const Plain = Union{SparseMatrixCSC,StridedMatrix}
const Stored = Union{DataMatrix,Plain,Flipped{Plain},Symmetric{<:Real,<:Plain}}

Operator(H) = Operator(H, size(H, 1))

function Operator(H, n::Integer)
    if H isa Union{AbstractMatrix,DataMatrix} && size(H) != (n, n)
        throw(DimensionMismatch("the matrix is $(join(size(H), '×')), but must be $n×$n"))
    end
    Operator(operator_handle(H, n), n)
end

function operator_handle(H::Stored, _)
    handle = Handle(:operator)
    using_as(matrix -> @call(trsolve_operator_from_matrix(matrix::In, handle::Out)), DataMatrix, H)
    handle
end

function operator_handle(H, n)
    product = mapping(as_function(H), (Int(n),), (Int(n),), "the product")
    callback = Callback((_, v, out) -> product(v, out))
    handle = Handle(:operator, callback)
    @call trsolve_operator_from_fn(n::Int64, product_pointer(callback)::In, address(callback)::In, handle::Out)
    handle
end

as_function(H) = (out, v) -> mul!(out, H, v)
as_function(H::Function) = H

"""
    gram_operator(X; weights = nothing, shift = 0)

The [`Operator`](@ref) `shift * I + X' * Diagonal(weights) * X`, which is never formed.
"""
function gram_operator(X; weights = nothing, shift = 0)
    handle, weight = Handle(:operator), row_weights(weights, size(X, 1))
    using_as(DataMatrix, X) do matrix
        @call trsolve_operator_from_gram(
            matrix::In, size(X, 1)::Int64, weight::Doubles, shift::Float64, handle::Out)
    end
    Operator(handle, size(X, 2))
end

"""
    hessian_operator(f::Objective, x)

The Hessian of `f` at `x`, as an [`Operator`](@ref).
"""
function hessian_operator(f::Objective, x::AbstractVector)
    handle = Handle(:operator, f.handle.roots)
    @call trsolve_operator_from_hessian(f::In, length(x)::Int64, doubles(x)::Doubles, handle::Out)
    Operator(handle, length(x))
end

function Base.:*(H::Operator, v::AbstractVector)
    out = zeros(length(v))
    @call trsolve_operator_apply(H::In, length(v)::Int64, doubles(v)::Doubles, out::Doubles)
    out
end

LinearAlgebra.mul!(out::AbstractVector, H::Operator, v::AbstractVector) = out .= H * v
Base.eltype(::Type{Operator}) = Float64
Base.size(H::Operator) = (H.n, H.n)
Base.size(H::Operator, dimension::Integer) = get(size(H), dimension, 1)
Base.show(io::IO, H::Operator) = print(io, H.n, '×', H.n, " Operator")
