"""The bundled models and the checks of the source papers."""
