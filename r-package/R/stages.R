# The method's stages, which compose.

huber_mean <- function(x, alpha = NULL) {
  call_python("huber_mean", list(x = pack_observations(x, "x")), list(alpha = alpha))
}

huber_cov <- function(z, alpha = NULL, ...) {
  call_python("huber_cov", list(z = pack_observations(z, "z")), list(alpha = alpha, ...))
}

kendall_corr <- function(z, ...) {
  call_python("kendall_corr", list(z = pack_observations(z, "z")), list(...))
}

schur_residual <- function(joint, n_factors) {
  joint <- pack_square(joint, "joint")
  call_python("schur_residual", list(joint = joint), list(n_factors = n_factors))
}

adaptive_threshold <- function(cov, tau, rule = "soft", scale = NULL) {
  options <- list(tau = tau, rule = rule, scale = scale)
  call_python("adaptive_threshold", list(cov = pack_square(cov, "cov")), options)
}

nearest_psd <- function(a, norm = "max", tol = 1e-3) {
  call_python("nearest_psd", list(a = pack_square(a, "a")), list(norm = norm, tol = tol))
}
