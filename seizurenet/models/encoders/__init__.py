"""Encoders turn one channel's image or waveform into features, under any head."""
