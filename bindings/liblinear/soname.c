// All that differs between the two libraries. SONAME is 4 or 6.

int liblinear_version = SONAME == 4 ? 230 : 250;

// Chooses the layout of the structs. It is not exported, so no other library can stand in for it.
const int trsolve_liblinear_soname = SONAME;
