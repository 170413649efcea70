"""A plant's measured output: files to hourly series of kilowatts or capacity factors."""
