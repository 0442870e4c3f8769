# The Rust tests that need more than Rust. Each is ignored by default, and named for its need.

SUITES += rust-data:DATA rust-liblinear:liblinear-predict

test-rust-data:
	$(CARGO) test --locked --workspace --tests -- --ignored needs_data_

test-rust-liblinear:
	$(CARGO) test --locked --workspace --tests -- --ignored needs_liblinear_
