# The method's stages, which compose.

on_series <- function(name, x, ...) call_python(name, list(x = pack_observations(x, "x")), list(...))

huber_mean <- function(x, alpha = NULL, ...) on_series("huber_mean", x, alpha = alpha, ...)

catoni_mean <- function(x, alpha = NULL, ...) on_series("catoni_mean", x, alpha = alpha, ...)

median_of_means <- function(x, n_blocks = NULL, ...) on_series("median_of_means", x, n_blocks = n_blocks, ...)

huber_alpha <- function(n, v, eps) call_python("huber_alpha", options = list(n = n, v = v, eps = eps))

on_table <- function(name, z, ...) call_python(name, list(z = pack_observations(z, "z")), list(...))

huber_cov <- function(z, alpha = NULL, ...) on_table("huber_cov", z, alpha = alpha, ...)

kendall_cov <- function(z, ...) on_table("kendall_cov", z, ...)

sample_cov <- function(z, ...) on_table("sample_cov", z, ...)

catoni_cov <- function(z, ...) on_table("catoni_cov", z, ...)

median_of_means_cov <- function(z, n_blocks = NULL, ...) on_table("median_of_means_cov", z, n_blocks = n_blocks, ...)

wrapped_cov <- function(z, bend = NULL, ...) on_table("wrapped_cov", z, bend = bend, ...)

kendall_tau <- function(z, ...) on_table("kendall_tau", z, ...)

kendall_corr <- function(z, ...) on_table("kendall_corr", z, ...)

spatial_kendall <- function(z) on_table("spatial_kendall", z)

nonlinear_shrinkage <- function(z, ...) on_table("nonlinear_shrinkage", z, ...)

regression_residuals <- function(returns, factors, ...) {
  call_python("regression_residuals", pack_panel(returns, factors), list(...))
}

schur_residual <- function(joint, n_factors) {
  joint <- pack_square(joint, "joint")
  call_python("schur_residual", list(joint = joint), list(n_factors = n_factors))
}

on_cov <- function(name, cov, ...) call_python(name, list(cov = pack_square(cov, "cov")), list(...))

latent_residual <- function(cov, n_latent = "auto", ...) on_cov("latent_residual", cov, n_latent = n_latent, ...)

adaptive_threshold <- function(cov, tau, rule = "soft", scale = NULL) {
  on_cov("adaptive_threshold", cov, tau = tau, rule = rule, scale = scale)
}

definite_threshold <- function(cov, tau, ...) on_cov("definite_threshold", cov, tau = tau, ...)

on_matrix <- function(name, a, ...) call_python(name, list(a = pack_square(a, "a")), list(...))

nearest_psd <- function(a, norm = "max", tol = 1e-3, ...) on_matrix("nearest_psd", a, norm = norm, tol = tol, ...)

psd_projection <- function(a, ...) on_matrix("psd_projection", a, ...)

max_norm <- function(a) on_matrix("max_norm", a)

operator_norm <- function(a) on_matrix("operator_norm", a)

relative_frobenius_norm <- function(a, sigma) on_matrix("relative_frobenius_norm", a, sigma = sigma)

sparsity <- function(a, q = 0) on_matrix("sparsity", a, q = q)
