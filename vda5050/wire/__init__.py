"""The JSON bodies of the messages, written strictly and read leniently. `codec` is its front."""
