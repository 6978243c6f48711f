"""The uniform line: the published model, its algorithm, and a faster method that stops on a proof."""
