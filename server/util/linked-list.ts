export interface ListNode<Item extends ListNode<Item>> {
  list?: LinkedList<Item>;
  previous?: Item;
  next?: Item;
}

/** A queue that can also lose an item from its middle at no cost. An item is in one list at a time. */
export class LinkedList<Item extends ListNode<Item>> {
  first: Item | undefined;
  size = 0;
  #last: Item | undefined;

  push(item: Item): void {
    this.#insert(item, this.#last, undefined);
  }

  unshift(item: Item): void {
    this.#insert(item, undefined, this.first);
  }

  remove(item: Item): void {
    if (item.previous) item.previous.next = item.next;
    else this.first = item.next;
    if (item.next) item.next.previous = item.previous;
    else this.#last = item.previous;
    item.list = item.previous = item.next = undefined;
    this.size--;
  }

  toArray(): Item[] {
    const items: Item[] = [];
    for (let item = this.first; item; item = item.next) items.push(item);
    return items;
  }

  #insert(item: Item, previous: Item | undefined, next: Item | undefined): void {
    item.list = this;
    item.previous = previous;
    item.next = next;
    if (previous) previous.next = item;
    else this.first = item;
    if (next) next.previous = item;
    else this.#last = item;
    this.size++;
  }
}
