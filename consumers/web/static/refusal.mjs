// An answer that there is none, with a reason for the reader.

export class Refusal extends Error {}
