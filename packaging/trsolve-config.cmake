# Defines trsolve::trsolve and trsolve::static, with paths relative to this file.

if(TARGET trsolve::trsolve)
  return()
endif()

get_filename_component(_trsolve_prefix "${CMAKE_CURRENT_LIST_DIR}" REALPATH)
get_filename_component(_trsolve_prefix "${_trsolve_prefix}/../../.." ABSOLUTE)

add_library(trsolve::trsolve SHARED IMPORTED)
set_target_properties(trsolve::trsolve PROPERTIES
  IMPORTED_LOCATION "${_trsolve_prefix}/lib/libtrsolve.so.0"
  IMPORTED_SONAME libtrsolve.so.0
  INTERFACE_INCLUDE_DIRECTORIES "${_trsolve_prefix}/include")

add_library(trsolve::static STATIC IMPORTED)
set_target_properties(trsolve::static PROPERTIES
  IMPORTED_LOCATION "${_trsolve_prefix}/lib/libtrsolve.a"
  INTERFACE_INCLUDE_DIRECTORIES "${_trsolve_prefix}/include"
  INTERFACE_LINK_LIBRARIES "pthread;m;dl")

unset(_trsolve_prefix)
