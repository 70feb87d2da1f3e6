#include "solve/glm/box.h"

#include <math.h>

void box_clamp(box bounds, matrix b) {
  for (int j = 0; j < bounds.count; j++) {
    b.data[j] = fmin(fmax(b.data[j], bounds.lower[j]), bounds.upper[j]);
  }
}

bool box_can_move(box bounds, matrix b, int j, double way) {
  return way > 0 ? b.data[j] < bounds.upper[j] : way < 0 && b.data[j] > bounds.lower[j];
}

bool box_is_inside(box bounds, matrix b, int j) {
  return j >= bounds.count || (box_can_move(bounds, b, j, 1) && box_can_move(bounds, b, j, -1));
}

int box_interior(box bounds, matrix b, int *columns) {
  int count = 0;
  for (int j = 0; j < b.rows; j++) {
    if (box_is_inside(bounds, b, j)) {
      columns[count++] = j;
    }
  }
  return count;
}
