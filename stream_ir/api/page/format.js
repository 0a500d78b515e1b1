// Numbers and messages as people read them.

/** With a true minus sign, and none on a zero. */
export function fixed(number, digits = 0, signDisplay = "negative") {
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay };
  return number.toLocaleString("en", options).replace("-", "−");
}

export const count = (number) => fixed(number);
export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const percent = (share) => `${fixed(100 * share, 1)}%`;
export const exact = (number) => String(Number(number.toPrecision(12))).replace("-", "−");
export const sentence = (message) => `${message[0].toUpperCase()}${message.slice(1)}.`;

/** A board's scale, which decides how many decimals are worth showing. */
export class Scale {
  constructor([low, high]) {
    this.low = low;
    this.high = high;
    this.width = high - low;
    this.digits = Math.min(Math.max(2 - Math.floor(Math.log10(this.width / 2)), 0), 18);
  }

  text(value, moreDigits = 0) {
    return fixed(value, this.digits + moreDigits);
  }

  signed(value) {
    return fixed(value, this.digits, "exceptZero");
  }

  /** Where a value lies, as an SVG length. */
  place(value) {
    return `${(100 * Math.min(Math.max((value - this.low) / this.width, 0), 1)).toFixed(1)}%`;
  }
}
