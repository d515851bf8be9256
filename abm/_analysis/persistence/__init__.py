"""How long both types are expected to last: by the diffusion where it holds, and otherwise by simulation."""
