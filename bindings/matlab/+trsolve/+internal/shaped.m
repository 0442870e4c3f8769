function fun = shaped(fun, shape, vectors)
%SHAPED The function, for the library's columns in place of its first VECTORS arguments of that SHAPE.
if isa(fun, 'function_handle') && prod(shape(2:end)) ~= 1
    own = fun;
    if vectors == 1
        fun = @(x, varargin) own(reshape(x, shape), varargin{:});
    else
        fun = @(x, v) own(reshape(x, shape), reshape(v, shape));
    end
end
end
