"""The Dual Latent Space model."""
