"""The stages, the Decoder that chains them, and the model file."""
