# Matrices into the library, and out again.

"""
    DataMatrix(X)

A real matrix, sparse or dense, copied once into the library's layout. Pass it wherever `X` would
go, and no later call copies it again.
"""
struct DataMatrix <: Resource
    handle::Handle
    size::Tuple{Int,Int}
end

const BY_ROW, BY_COLUMN, ONE_BASED, BORROW = 0x0, 0x1, 0x2, 0x8
const Flipped{M} = Union{Adjoint{<:Real,<:M},Transpose{<:Real,<:M}}

DataMatrix(X::Flipped{Union{SparseMatrixCSC,Matrix}}, flags::UInt8 = 0x0) =
    locating(() -> import_matrix(parent(X), size(X), BY_ROW | flags), X)
DataMatrix(X::AbstractMatrix{<:Real}, flags::UInt8 = 0x0) =
    locating(() -> import_matrix(issparse(X) ? as_csc(X) : convert(Matrix, X), size(X), BY_COLUMN | flags), X)
DataMatrix(X, ::UInt8 = 0x0) = throw(ArgumentError("X must be a matrix of real numbers, not a $(typeof(X))" *
    (X isa AbstractVector ? "; permutedims(x) makes one row, and reshape(x, :, 1) one column" : "")))

"Calls `make`. The library knows an entry of `X` that is not finite only by its place in a buffer."
function locating(make, X)
    try
        make()
    catch failure
        failure isa TRSolveError && startswith(failure.message, "value[") || rethrow()
        rows, columns, values = findnz(as_csc(X))
        k = findfirst(it -> !isfinite(Float64(it)), values)
        rethrow(TRSolveError(failure.status,
            "the matrix has $(values[k]) in row $(rows[k]) and column $(columns[k]), but must be finite"))
    end
end

as_csc(X) = X isa SparseMatrixCSC ? X : sparse(X)

function import_matrix(X::SparseMatrixCSC, (rows, columns), order)
    start, index = convert(Vector{Int64}, X.colptr), convert(Vector{Int64}, X.rowval)
    value, handle = doubles(X.nzval), Handle(:matrix)
    @call trsolve_matrix_csr64(rows::Int64, columns::Int64, nnz(X)::Int64, start::Ptr{Int64},
        index::Ptr{Int64}, value::Doubles, (order & ~BORROW | ONE_BASED)::UInt32, handle::Out)
    DataMatrix(handle, (rows, columns))
end

function import_matrix(X::Matrix, (rows, columns), order)
    value = X isa Matrix{Float32} ? X : convert(Matrix{Float64}, X)
    handle = Handle(:matrix, order & BORROW == 0 ? nothing : value)
    if value isa Matrix{Float32}
        @call trsolve_matrix_dense_f32(rows::Int64, columns::Int64, value::Ptr{Float32}, order::UInt32, handle::Out)
    else
        @call trsolve_matrix_dense(rows::Int64, columns::Int64, value::Doubles, order::UInt32, handle::Out)
    end
    DataMatrix(handle, (rows, columns))
end

function export_matrix(matrix::Handle)
    shape = Ref(0), Ref(0), Ref(0)
    @call trsolve_matrix_shape(
        matrix::In, shape[1]::Ref{Int64}, shape[2]::Ref{Int64}, shape[3]::Ref{Int64})
    rows, columns, entries = getindex.(shape)
    start, index, value = zeros(Int64, rows + 1), zeros(Int64, entries), zeros(entries)
    @call trsolve_matrix_export(
        matrix::In, rows::Int64, entries::Int64, start::Ptr{Int64}, index::Ptr{Int64}, value::Doubles)
    copy(transpose(SparseMatrixCSC(columns, rows, start .+= 1, index .+= 1, value)))
end

Base.size(X::DataMatrix) = X.size
Base.size(X::DataMatrix, dimension::Integer) = get(X.size, dimension, 1)
Base.show(io::IO, X::DataMatrix) = print(io, join(size(X), '×'), " DataMatrix")
