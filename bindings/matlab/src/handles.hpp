// The library's handles: who owns them during a call, and between calls.
#pragma once

#include <variant>

#include "arrays.hpp"

namespace gateway {

inline void check(trsolve_status status) {
    if (status < 0) throw Failure(status, trsolve_last_error());
}

struct Free {
    void operator()(trsolve_dataset *it) const { trsolve_dataset_free(it); }
    void operator()(trsolve_matrix *it) const { trsolve_matrix_free(it); }
    void operator()(trsolve_model *it) const { trsolve_model_free(it); }
    void operator()(trsolve_objective *it) const { trsolve_objective_free(it); }
    void operator()(trsolve_operator *it) const { trsolve_operator_free(it); }
    void operator()(trsolve_solver *it) const { trsolve_solver_free(it); }
    void operator()(trsolve_trainer *it) const { trsolve_trainer_free(it); }
};

using Matrix = std::shared_ptr<trsolve_matrix>;
using Objective = std::shared_ptr<trsolve_objective>;
using Operator = std::shared_ptr<trsolve_operator>;

// Calls a constructor of the library, whose last argument is the new handle.
template <class T, class Constructor, class... Arguments>
std::shared_ptr<T> create(Constructor constructor, Arguments... arguments) {
    T *handle = nullptr;
    check(constructor(arguments..., &handle));
    return {handle, Free{}};
}

// The library's copy of a sparse or dense matrix.
Matrix copy_matrix(const Value &value);

// The host holds a number for each reusable handle, never a pointer, so a stale one is an error.
using Reusable = std::variant<Operator, Objective>;
int64_t keep(Reusable handle);
const Reusable &kept(const Value &id);
void release(const Value &id);

template <class Handle>
Handle kept_as(const Value &reference) {
    const Handle *handle = std::get_if<Handle>(&kept(reference["id"]));
    if (!handle) refuse(reference.name + " is an object of the wrong kind");
    return *handle;
}

}  // namespace gateway
