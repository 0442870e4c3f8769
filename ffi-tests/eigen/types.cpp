// Each of Eigen's layouts gives the matrix that Eigen multiplies by.
#include <Eigen/Dense>
#include <Eigen/Sparse>
#include <trsolve.hpp>

#include "../check.h"

using namespace Eigen;

int main() {
    MatrixXd a(3, 2);
    a << 1, 0, 2, 3, 0, 4;
    const Vector2d v(1, -2), expected = a.transpose() * a * v;
    auto check = [&](const trsolve::Matrix &x) {
        Vector2d found;
        trsolve::Operator::gram(x, 0).apply(v, found);
        CHECK(x.rows() == 3 && found == expected);
    };
    MatrixXd padded = MatrixXd::Ones(5, 4);
    padded.block(1, 1, 3, 2) = a;
    const SparseMatrix<double> csc = a.sparseView();
    SparseMatrix<double> inserted(3, 2);
    inserted.reserve(VectorXi::Constant(2, 3));
    for (int k : {0, 1, 4, 5}) inserted.insert(k % 3, k / 3) = a(k);

    check(a);
    check(Matrix<double, Dynamic, Dynamic, RowMajor>(a));
    check(a.cast<float>());
    check(MatrixXd(a.transpose()).transpose());
    check(padded.block(1, 1, 3, 2));
    check(Map<const MatrixXd>(a.data(), 3, 2));
    check(csc);
    check(2 * csc - csc);
    check(SparseMatrix<double>(csc.transpose()).transpose());
    check(SparseMatrix<float, RowMajor, int64_t>(csc.cast<float>()));
    check(inserted);

    try {
        trsolve::In strided = a.row(0);
        CHECK(strided.empty() && !"a row of a matrix by columns is refused");
    } catch (const trsolve::Error &error) {
        CHECK(strstr(error.what(), "contiguous") != nullptr);
    }
    CHECK(trsolve::In(a.col(1))[2] == 4);
}
