/** An item's place on a roster. */
export class Seat<A> {
  item: A | undefined
  previous: Seat<A> | undefined
  next: Seat<A> | undefined

  constructor(item: A, previous: Seat<A> | undefined) {
    this.item = item
    this.previous = previous
  }
}

/**
 * A long-lived collection of short-lived items, in the order in which they came.
 *
 * A `Set` would cost far more. V8 links each table that a set outgrows to the next, so one old table keeps every later
 * one, and all that was ever in them, alive until a full collection. Here, what has left is referred to by nothing.
 */
export class Roster<A> {
  size = 0
  #last: Seat<A> | undefined

  add(item: A): Seat<A> {
    const seat = new Seat(item, this.#last)
    if (this.#last !== undefined) this.#last.next = seat
    this.size++
    return (this.#last = seat)
  }

  /** Does nothing if the seat has been given up already. */
  remove(seat: Seat<A>): void {
    const { item, previous, next } = seat
    if (item === undefined) return
    if (previous !== undefined) previous.next = next
    if (next !== undefined) next.previous = previous
    else this.#last = previous
    seat.item = seat.previous = seat.next = undefined
    this.size--
  }

  /** A copy, so that items may come and go while it is gone through. */
  toArray(): Array<A> {
    const items: Array<A> = []
    for (let seat = this.#last; seat !== undefined; seat = seat.previous) items.push(seat.item!)
    return items.reverse()
  }
}
