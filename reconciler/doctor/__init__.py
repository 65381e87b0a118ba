"""`doctor`: checks that the credentials, the tenant and the files are as logoutctl needs them."""
