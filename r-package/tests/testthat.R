library(testthat)
library(robcovstat)

if (nzchar(Sys.getenv("ROBCOVSTAT_REQUIRE_R")) || reticulate::py_module_available("robcovstat")) {
  test_check("robcovstat")
} else {
  message("Skipped: set RETICULATE_PYTHON to a Python that has robcovstat.")
}
