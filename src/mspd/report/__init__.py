"""Tables and figures. This package only formats and draws."""
