cmake_minimum_required(VERSION 3.16)

file(STRINGS include/rill.h version REGEX "define RILL_VERSION ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")
project(rill VERSION ${version} LANGUAGES C)

option(BUILD_SHARED_LIBS "Build a shared library in place of a static one" OFF)
option(RILL_FAST_ONLY "Leave out mix and mix-max, for a microcontroller" OFF)
option(RILL_NO_VECTORS "Leave out the loops that use vector instructions" OFF)

if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.c)
add_library(rill ${sources})
add_library(rill::rill ALIAS rill)
target_include_directories(rill PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_definitions(rill PRIVATE
  $<$<BOOL:${RILL_FAST_ONLY}>:RILL_FAST_ONLY>
  $<$<BOOL:${RILL_NO_VECTORS}>:RILL_NO_VECTORS>)
set_target_properties(rill PROPERTIES
  C_STANDARD 11 C_STANDARD_REQUIRED ON C_EXTENSIONS OFF C_VISIBILITY_PRESET hidden
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})

set(cmake_dir ${CMAKE_INSTALL_LIBDIR}/cmake/rill)
install(TARGETS rill EXPORT rill)
install(FILES include/rill.h TYPE INCLUDE)
install(EXPORT rill NAMESPACE rill:: FILE rill-config.cmake DESTINATION ${cmake_dir})
write_basic_package_version_file(rill-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/rill-config-version.cmake DESTINATION ${cmake_dir})

# Paths from the file's own place, so that an installation can move.
set(PC_LIBDIR ..)
file(RELATIVE_PATH PC_INCLUDEDIR
  ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(rill.pc.in rill.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/rill.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
