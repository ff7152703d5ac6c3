"""The matchers of Kline and Glinert, which compare notes."""
