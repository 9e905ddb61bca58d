"""The compiled core. Unless it says otherwise, a function here runs on the audio thread."""
