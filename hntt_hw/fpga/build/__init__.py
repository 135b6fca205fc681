"""From gateware to bitstreams, exported Verilog and measurements."""
