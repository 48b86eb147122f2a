"""The signature-changing cosmology of Gousheh, Sepangi and Ghafoori-Tabrizi."""
