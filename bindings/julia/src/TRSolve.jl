"""
Trust-region steps ([`TRSolve.step`](@ref), [`mscg`](@ref)), smooth minimisation
([`minimize`](@ref), [`tron`](@ref), [`cgso`](@ref)) and linear models ([`train`](@ref),
[`predict`](@ref)), by the trsolve library.

The library is the file that `TRSOLVE_LIBRARY` names, or else `libtrsolve` on the loader's path.
"""
module TRSolve

using Libdl: dlopen, dlsym
using LinearAlgebra: Adjoint, Factorization, LinearAlgebra, Symmetric, Transpose, mul!
using Printf: @printf
using SparseArrays: SparseMatrixCSC, findnz, issparse, nnz, sparse

# Not `step`, which Base exports too.
export mscg, step_again, minimize, least_squares, root, tron, cgso, check_derivatives
export DataMatrix, Operator, Objective, Constraint, gram_operator, hessian_operator
export train, predict, cross_validate, search_c, train_path, read_libsvm, save_model, load_model
export TRSolveError

include("library.jl")
include("handle.jl")
include("matrix.jl")
include("mistakes.jl")
include("callbacks.jl")
include("functions.jl")
include("hessians.jl")
include("objective.jl")
include("constraints.jl")
include("operator.jl")
include("entries.jl")
include("result.jl")
include("solver.jl")
include("solve.jl")
include("model.jl")
include("train.jl")

end
