"""The stimuli of a continuous recording: from a channel or annotations, to trains."""
