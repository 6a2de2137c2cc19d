"""Large symmetric matrices that are never held whole: by tile, or by their non-zero entries."""
