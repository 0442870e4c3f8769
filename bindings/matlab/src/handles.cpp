#include "handles.hpp"

#include <map>

namespace gateway {
namespace {

std::map<int64_t, Reusable> reusable;
int64_t last_id = 0;

}  // namespace

Matrix copy_matrix(const Value &value) {
    if (!value.is_real_matrix())
        refuse(value.name + " must be a real matrix, but is " + value.description());
    const mxArray *array = value.array;
    const int64_t rows = mxGetM(array), columns = mxGetN(array);
    if (!mxIsSparse(array))
        return create<trsolve_matrix>(trsolve_matrix_dense, rows, columns, mxGetPr(array),
                                      TRSOLVE_BY_COLUMN);
    static_assert(sizeof(mwIndex) == sizeof(int64_t), "the host must use 64-bit indices");
    const auto *start = reinterpret_cast<const int64_t *>(mxGetJc(array));
    const auto *index = reinterpret_cast<const int64_t *>(mxGetIr(array));
    return create<trsolve_matrix>(trsolve_matrix_csr64, rows, columns, start[columns], start, index,
                                  mxGetPr(array), TRSOLVE_BY_COLUMN);
}

// The gateway is locked while it holds anything, so that `clear mex` spares live objects.
int64_t keep(Reusable handle) {
    reusable.emplace(++last_id, std::move(handle));
    if (reusable.size() == 1) mexLock();
    return last_id;
}

const Reusable &kept(const Value &id) {
    const auto found = id.is_empty() ? reusable.end() : reusable.find(id.whole_number());
    if (found == reusable.end())
        refuse(
            "operators and objectives cannot be saved or sent to another process: make it again");
    return found->second;
}

void release(const Value &id) {
    if (reusable.erase(id.whole_number()) && reusable.empty()) mexUnlock();
}

}  // namespace gateway
