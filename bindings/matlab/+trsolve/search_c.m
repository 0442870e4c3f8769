function [c, score, info] = search_c(X, y, varargin)
%SEARCH_C Find the c with the best cross-validation score.
%   [C, SCORE, INFO] = trsolve.search_c(X, Y) tries rising values of c, each from the models of
%   the last. The options are those of trsolve.cross_validate. INFO.curve has the columns value,
%   score and loss, and INFO.best_at_end is -1 or 1 if the best c is at an end of it.
%
%   See also trsolve.train, trsolve.cross_validate.
narginchk(2, Inf);
reply = trsolve.internal.validate('search_c', X, y, varargin, nargout < 3);
[c, score, info] = deal(reply.c, reply.score, reply.info);
info.curve = reply.curve;
info.best_at_end = reply.best_at_end;
end
