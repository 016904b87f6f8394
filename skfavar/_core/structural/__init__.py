"""Impact matrices, rotations, responses, and the bias of bootstrap draws."""
