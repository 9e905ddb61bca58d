"""The learned instrument: its model, decoder, latent walk and resynthesis. Internal."""
