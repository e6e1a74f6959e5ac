"""The models' simulation kernels side by side."""
