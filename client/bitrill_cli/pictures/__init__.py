"""Charts, trees and bit maps."""
