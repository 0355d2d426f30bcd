"""Controls made from the settings' declarations."""
