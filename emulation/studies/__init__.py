"""Many runs together. Each study is handed the function that runs one."""
