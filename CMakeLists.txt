cmake_minimum_required(VERSION 3.16)
project(gr-uavwobble NONE)
enable_testing()

# The module is pure Python, and needs no compiler. GNU Radio's CMake package loads only where there
# is one, as under a parent project; gr_modtool knows a module by this call.
if(CMAKE_CXX_COMPILER_LOADED)
    find_package(Gnuradio "3.10" QUIET)
endif()

# The Python is that of the GNU Radio on PATH, such as an active conda environment's.
find_program(GR_PROGRAM gnuradio-config-info)
get_filename_component(beside ${GR_PROGRAM} DIRECTORY)
unset(GR_PROGRAM CACHE)
if(PYTHON_EXECUTABLE)
    set(candidates ${PYTHON_EXECUTABLE})
else()
    find_program(SYSTEM_PYTHON NAMES python3)
    set(candidates ${beside}/python3 /usr/bin/python3 ${SYSTEM_PYTHON} /usr/local/bin/python3)
    list(REMOVE_DUPLICATES candidates)
endif()
foreach(candidate ${candidates})
    execute_process(COMMAND ${candidate} -c "import sys, gnuradio.gr; print(sys.prefix, end='')"
        RESULT_VARIABLE failed OUTPUT_VARIABLE home ERROR_VARIABLE reason)
    if(NOT failed)
        set(python ${candidate})
        break()
    endif()
    string(REGEX MATCH "[^\n]*\n$" reason "${reason}")
    string(APPEND reasons "  ${candidate}: ${reason}\n")
endforeach()
if(NOT python)
    message(FATAL_ERROR "No Python has GNU Radio:\n${reasons}"
        "On Debian or Ubuntu: sudo apt install gnuradio. "
        "Or name the Python with -DPYTHON_EXECUTABLE=...")
endif()
set(cure "On Debian or Ubuntu: sudo apt install python3-scipy python3-numba python3-tqdm")
string(APPEND cure " python3-charset-normalizer python3-joblib python3-soundfile")
if(IS_DIRECTORY ${home}/conda-meta)
    set(cure "conda install -c conda-forge scipy numba tqdm charset-normalizer joblib pysoundfile")
    if(CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT)
        set_property(CACHE CMAKE_INSTALL_PREFIX PROPERTY VALUE ${home})
    endif()
endif()
execute_process(
    COMMAND ${python} ${PROJECT_SOURCE_DIR}/cmake/layout.py folder ${CMAKE_INSTALL_PREFIX}
    RESULT_VARIABLE failed OUTPUT_VARIABLE site ERROR_VARIABLE reason
    OUTPUT_STRIP_TRAILING_WHITESPACE)
if(failed)
    message(FATAL_ERROR "${python}: ${reason}${cure}")
endif()
if(NOT GR_PYTHON_DIR)
    set(GR_PYTHON_DIR ${site})
endif()
message(STATUS "Installing for ${python}, into ${GR_PYTHON_DIR} of ${CMAKE_INSTALL_PREFIX}")

configure_file(cmake/uavwobble.in uavwobble @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/uavwobble DESTINATION bin)
install(DIRECTORY python/uavwobble DESTINATION ${GR_PYTHON_DIR}/gnuradio
    PATTERN __pycache__ EXCLUDE)
install(DIRECTORY grc/ DESTINATION share/gnuradio/grc/blocks FILES_MATCHING PATTERN *.yml)
install(DIRECTORY examples/ DESTINATION share/gnuradio/examples/uavwobble
    PATTERN __pycache__ EXCLUDE)
install(CODE "execute_process(COMMAND \"${python}\" -E \"${PROJECT_SOURCE_DIR}/cmake/layout.py\"
    advise \"\${CMAKE_INSTALL_PREFIX}\" \"${GR_PYTHON_DIR}\")")
add_custom_target(uninstall
    ${python} ${PROJECT_SOURCE_DIR}/cmake/layout.py uninstall ${PROJECT_BINARY_DIR}/install_manifest.txt)

# These need no extra. `./run test` is the whole suite.
set(staged ${PROJECT_BINARY_DIR}/staged)
file(MAKE_DIRECTORY ${staged}/gnuradio)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/python/uavwobble ${staged}/gnuradio/uavwobble SYMBOLIC)
unset(GRCC CACHE)
find_program(GRCC grcc)
add_test(NAME demo COMMAND ${python} -m gnuradio.uavwobble demo --no-plot)
add_test(NAME example COMMAND ${python} ${GRCC} --run --output ${staged}
    ${PROJECT_SOURCE_DIR}/examples/basics/headless.grc)
set_tests_properties(demo PROPERTIES PASS_REGULAR_EXPRESSION "wiener +6[1-7].*sinusoidal +5\\.[0-4]")
set_tests_properties(example PROPERTIES PASS_REGULAR_EXPRESSION "measured 6[1-7][0-9] us")
set_tests_properties(demo example PROPERTIES ENVIRONMENT
    "PYTHONPATH=${staged}:$ENV{PYTHONPATH};GRC_BLOCKS_PATH=${PROJECT_SOURCE_DIR}/grc")
