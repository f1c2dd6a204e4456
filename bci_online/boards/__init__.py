"""Reading a headset directly through BrainFlow, and sending its EEG as an ordinary LSL stream."""
