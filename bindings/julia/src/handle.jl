# Ownership of the library's objects.

"An object of the library. It starts empty, for a constructor to fill, so no exception can leak it."
mutable struct Handle
    pointer::Ptr{Cvoid}
    const free::Ptr{Cvoid}
    "Callbacks that the library points to, which the collector cannot see there."
    const roots::Any

    Handle(kind::Symbol, roots = nothing) =
        finalizer(close, new(C_NULL, dlsym(dlopen(library), "trsolve_$(kind)_free"), roots))
end

function Base.close(handle::Handle)
    disable_sigint() do
        pointer, handle.pointer = handle.pointer, C_NULL
        @ccall $(handle.free)(pointer::Ptr{Cvoid})::Cvoid
    end
end

# A copy of the pointer would outlive the object.
Base.deepcopy_internal(handle::Handle, ::IdDict) = handle

"The C types of a handle that is passed in, and of one that is to be filled."
const In, Out = Ptr{Cvoid}, Ptr{Ptr{Cvoid}}

Base.unsafe_convert(::Type{Out}, handle::Handle) = Out(pointer_from_objref(handle))
function Base.unsafe_convert(::Type{In}, handle::Handle)
    handle.pointer == C_NULL && throw(ArgumentError("this object was closed, or was serialised"))
    handle.pointer
end

"Whatever has a field `handle`. `close` frees it sooner than the collector would."
abstract type Resource end

Base.cconvert(::Type{In}, resource::Resource) = resource.handle
Base.close(resource::Resource) = close(resource.handle)

function closing(use, resource)
    try
        use(resource)
    finally
        close(resource)
    end
end

"""
Calls `use` on `source` as a `T`. A `T` that is made for the purpose is freed at once, because the
collector does not know how large it is.
"""
using_as(use, T, source, arguments...) =
    source isa T ? use(source) : closing(use, T(source, arguments...))
