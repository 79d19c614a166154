# The frames of last_frame.yaml, embedded by SigLIP. It is an overlay on that file and claims.yaml.

preset: confirmation-siglip

# The frames have 40 and 56 pixels a side. At 112, SigLIP costs a quarter of what it does at 224.
encoder: {name: siglip, size: 112}
