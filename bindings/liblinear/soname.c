// All that differs between the libraries. VERSION is that of the LIBLINEAR replaced, such as 243.

int liblinear_version = VERSION;

// Chooses the layout of the structs. It is not exported, so no other library can stand in for it.
const int trsolve_liblinear_version = VERSION;
