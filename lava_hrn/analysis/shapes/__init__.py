"""Finding shapes of one ink, in any colour, by explaining them away one after another."""
